import { Gate } from '../common/async/gate.js';
import { ImageCacheError } from '../common/errors.js';

/** Code that a page starts without. */
export class Part<Module> {
  /** `undefined` until it is loaded. */
  module: Module | undefined;
  readonly #isLoaded = new Gate();

  constructor(private readonly importModule: () => Promise<Module>) {}

  async load(): Promise<Module> {
    this.module ??= await this.importModule().catch((cause) => {
      const message = "The rest of the library's script did not load. Check the network.";
      throw new ImageCacheError('network', message, { cause });
    });
    this.#isLoaded.open();
    return this.module;
  }

  /** Unlike `load`, it waits for someone else to load it, and so never fails. */
  async whenLoaded(): Promise<Module> {
    await this.#isLoaded.whenOpen();
    return this.module as Module;
  }
}
