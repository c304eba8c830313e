/** The calls of `decode()` that wait for a picture. */
export class Decodes {
  #waiting: { resolve(): void; reject(error: DOMException): void }[] = [];

  get areWaiting(): boolean {
    return this.#waiting.length > 0;
  }

  add(): Promise<void> {
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  succeed(): void {
    for (const { resolve } of this.#waiting.splice(0)) resolve();
  }

  /** With the error that an `<img>` gives. */
  fail(): void {
    for (const { reject } of this.#waiting.splice(0)) {
      reject(new DOMException('The source image cannot be decoded.', 'EncodingError'));
    }
  }
}
