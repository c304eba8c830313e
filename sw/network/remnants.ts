import type { Transfer } from '../../common/transfer.js';
import { strongValidator } from './validators.js';

const MAX_BYTES = 64 * 2 ** 20;
const MAX_COUNT = 32;

/** The beginnings of cut downloads, held in memory so that the next try can resume. */
export type Remnants = Map<string, Transfer>;

export function keepRemnant(remnants: Remnants, key: string, transfer: Transfer): void {
  const { headers } = transfer.head;
  // Ranges count encoded bytes, and we only ever see decoded ones.
  const ranged = headers.get('accept-ranges') !== 'none' && !headers.has('content-encoding');
  const partial = transfer.loaded > 0 && transfer.loaded < (transfer.declared ?? Infinity);
  if (!ranged || !partial || !strongValidator(headers)) return;

  let [bytes, count] = [0, 0];
  for (const [held, { loaded }] of [...remnants.set(key, transfer)].reverse()) {
    bytes += loaded;
    if (bytes > MAX_BYTES || ++count > MAX_COUNT) remnants.delete(held);
  }
}
