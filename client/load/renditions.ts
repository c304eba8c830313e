import type { Size } from '../../common/image/fit.js';
import {
  encodeWhenIdle,
  isWasteful,
  type Rendition,
  type RenditionPolicy,
} from '../decode/rendition.js';
import type { Connection } from '../link/connection.js';
import type { EncodedImage } from './bytes.js';
import type { LoadRequest } from './request.js';

/** Whether a decode of these bytes should also make renditions for the next visit. */
export function renditionPolicy({ store }: LoadRequest, encoded: EncodedImage): RenditionPolicy {
  const isStoredOriginal = encoded.stored !== undefined && encoded.natural === undefined;
  if (!store.rendition || !isStoredOriginal) return false;
  return store.original ? 'if-costly' : 'always';
}

/** Hands a decode's renditions to the worker, and closes them. It never rejects. */
export async function storeRenditions(
  connection: Connection,
  { store }: LoadRequest,
  { stored, type }: EncodedImage,
  { natural, renditions }: { natural: Size; renditions: Rendition[] },
): Promise<void> {
  const storeOne = async (rendition: Rendition): Promise<void> => {
    const size = { width: rendition.bitmap.width, height: rendition.bitmap.height };
    const bytes = await encodeWhenIdle(rendition, type);
    if (!stored || (store.original && isWasteful(bytes.byteLength, stored.length))) return;
    const { entryId, version } = stored;
    await connection.call('addRendition', { entryId, version, natural, size, bytes });
  };
  // Without a rendition, the next visit decodes the original as this one did.
  await Promise.allSettled(renditions.map(storeOne));
}
