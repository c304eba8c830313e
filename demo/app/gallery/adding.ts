import type { ErrorCode, ImageCacheError } from 'offline-image-cache';
import { outbox } from '../client.js';
import { action, find, say } from '../page.js';
import { UPLOADS } from './uploads.js';

const REASONS: Partial<Record<ErrorCode, string>> = {
  'not-an-image': 'It is not a picture, or it is damaged.',
  'too-large': 'It is too large.',
  quota: 'There is no room. Raise the disk limit, or remove an album.',
};

/** Gives why it was not added. */
function add(file: File, index: number): Promise<string | undefined> {
  // The gallery sorts photos by their URLs.
  const url = `${UPLOADS}${Date.now() + index}-${crypto.randomUUID()}`;
  return outbox.add(url, file).then(
    () => undefined,
    ({ code, message }: ImageCacheError) =>
      `${file.name} was not added. ${REASONS[code] ?? message}`,
  );
}

export function setUpAdding(): void {
  const input = find<HTMLInputElement>('#uploads input');
  find('#uploads .primary').onclick = () => input.click();
  input.onchange = action(async () => {
    const files = [...(input.files ?? [])];
    input.value = '';
    const refusals = (await Promise.all(files.map(add))).filter(Boolean);
    if (refusals.length > 0) say(refusals.join('\n'));
  });
}
