import { isFileOf } from '../../common/image/files.js';
import type { Size } from '../../common/image/fit.js';
import { worthKeeping } from '../../common/image/rendition.js';
import type { File } from '../../common/image/shrink.js';
import { encodeInTurn, type Rendition, type RenditionPolicy } from '../decode/rendition.js';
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
  { stored }: EncodedImage,
  { natural, renditions }: { natural: Size; renditions: Rendition[] },
): Promise<void> {
  const { entryId = '', version = '', length = 0 } = stored ?? {};
  const fileOf = async (rendition: Rendition): Promise<File[]> => {
    const size = { width: rendition.bitmap.width, height: rendition.bitmap.height };
    const bytes = await encodeInTurn(rendition, length / renditions.length).catch(() => {});
    return bytes && isFileOf(size, bytes) ? [{ size, bytes }] : [];
  };
  const smallestFirst = (await Promise.all(renditions.map(fileOf))).flat().reverse();
  // Without a rendition, the next visit decodes the original as this one did.
  await Promise.allSettled(
    worthKeeping(smallestFirst, length).map((file) =>
      connection.call('addRendition', { entryId, version, natural, ...file }),
    ),
  );
}
