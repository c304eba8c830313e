import type { Transfer } from '../../common/http/transfer.js';
import { strongValidator } from './validators.js';

const MAX_BYTES = 64 * 2 ** 20;
const MAX_TRANSFERS = 32;

/** Whether a server could continue it. Unless it has to `offer` that, it need only not refuse. */
export function isResumable({ head: { headers } }: Transfer, { offer = false } = {}): boolean {
  const ranges = headers.get('accept-ranges');
  // Ranges count encoded bytes, and we only ever see decoded ones.
  const isRanged =
    (offer ? ranges === 'bytes' : ranges !== 'none') && !headers.has('content-encoding');
  return isRanged && !!strongValidator(headers);
}

/** The beginnings of cut downloads, held in memory so that the next try can resume. */
export class ResumableData {
  /** The oldest first. */
  readonly #transfers = new Map<string, Transfer>();
  #bytes = 0;

  /** Does nothing for a transfer that no server could continue. */
  keep(key: string, transfer: Transfer): void {
    const partial = transfer.loaded > 0 && transfer.loaded < (transfer.declared ?? Infinity);
    if (!partial || !isResumable(transfer)) return;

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
