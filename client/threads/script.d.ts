/** `thread.ts` with all that it imports. It is text, so there is no file for a bundler to miss. */
export declare const script: string;
