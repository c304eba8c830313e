import type { Transfer } from '../../common/http/transfer.js';
import { strongValidator } from './validators.js';

const MAX_BYTES = 64 * 2 ** 20;
const MAX_TRANSFERS = 32;

/** The beginnings of cut downloads, held in memory so that the next try can resume. */
export class ResumableData {
  /** The oldest first. */
  readonly #transfers = new Map<string, Transfer>();
  #bytes = 0;

  /** Does nothing for a transfer that no server could continue. */
  keep(key: string, transfer: Transfer): void {
    const { headers } = transfer.head;
    // Ranges count encoded bytes, and we only ever see decoded ones.
    const ranged = headers.get('accept-ranges') !== 'none' && !headers.has('content-encoding');
    const partial = transfer.loaded > 0 && transfer.loaded < (transfer.declared ?? Infinity);
    if (!ranged || !partial || !strongValidator(headers)) return;

    this.take(key);
    this.#transfers.set(key, transfer);
    this.#bytes += transfer.loaded;
    for (const oldest of this.#transfers.keys()) {
      if (this.#bytes <= MAX_BYTES && this.#transfers.size <= MAX_TRANSFERS) return;
      this.take(oldest);
    }
  }

  take(key: string): Transfer | undefined {
    const transfer = this.#transfers.get(key);
    this.#transfers.delete(key);
    this.#bytes -= transfer?.loaded ?? 0;
    return transfer;
  }
}
