// What the worker can ask of a page. The page answers with the `done` call.
import type { Size } from '../image/fit.js';
import type { ShrinkTask, Shrunk } from '../image/shrink.js';

export interface Tasks {
  /** Ends when the page has dropped all that the changes so far concern. */
  confirm(args: undefined): void;
  /** What an `<img>` makes of a URL, which is the only way to learn anything of an opaque copy. */
  measure(args: { url: string }): Size | 'broken';
  /** Resizes on one of the page's threads. */
  shrink(args: ShrinkTask): Shrunk | null;
  /**
   * For each URL, the position of its picture in the viewport's reading order, or `null` if it is
   * outside. One that the page cannot place, such as a background, has 0.
   */
  visible(urls: string[]): (number | null)[];
}

export type TaskName = keyof Tasks;
export type TaskArgs<Name extends TaskName> = Parameters<Tasks[Name]>[0];
/** `undefined` if the page cannot do it. */
export type TaskResult<Name extends TaskName> = ReturnType<Tasks[Name]> | undefined;

export interface Task<Name extends TaskName = TaskName> {
  id: string;
  name: Name;
  /** Has the arguments as its one message, since Chromium copies all but a port's bytes twice. */
  port: MessagePort;
  /** A page may have several clients. They all get this very object, and the first one takes it. */
  taken?: boolean;
}
