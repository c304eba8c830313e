import type { Transfer } from '../../common/transfer.js';
import { strongValidator } from './validators.js';

const MAX_BYTES = 64 * 2 ** 20;
/** What even the smallest counts as, so that there are never many. */
const MIN_BYTES = 2 ** 20;

/** The beginnings of cut downloads, held in memory so that the next try can resume. */
export type Remnants = Map<string, Transfer>;

export function keepRemnant(remnants: Remnants, key: string, transfer: Transfer): void {
  const { headers } = transfer.head;
  // Ranges count encoded bytes, and we only ever see decoded ones.
  const ranged = headers.get('accept-ranges') !== 'none' && !headers.has('content-encoding');
  const partial = transfer.loaded > 0 && transfer.loaded < (transfer.declared ?? Infinity);
  if (!ranged || !partial || !strongValidator(headers)) return;

  let bytes = 0;
  for (const [held, { loaded }] of [...remnants.set(key, transfer)].reverse()) {
    bytes += Math.max(loaded, MIN_BYTES);
    if (bytes > MAX_BYTES) remnants.delete(held);
  }
}
