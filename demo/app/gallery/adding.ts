import type { ErrorCode, ImageCacheError } from 'offline-image-cache';
import { action, find, oneAtATime, say } from '../page.js';
import { onUserChange } from '../session.js';
import { client, outbox } from './client.js';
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

/** In release 0.3 a waiting photo was only in the cache, under a pin that named its URL. */
const adoptPinnedPhotos = oneAtATime(async () => {
  const { partitionSignal: signal } = client;
  for (const { name } of await client.pins()) {
    const [, url] = /^outbox (\/uploads\/.+)/.exec(name) ?? [];
    const photo = url && (await client.blob(url, { cache: 'only-if-cached' }));
    if (!photo || signal.aborted) continue;
    await outbox.add(url, photo);
    await client.unpin(name);
  }
});

export function setUpAdding(): void {
  const input = find<HTMLInputElement>('#uploads input');
  find('#uploads .primary').onclick = () => input.click();
  input.onchange = action(async () => {
    const files = [...(input.files ?? [])];
    input.value = '';
    const refusals = (await Promise.all(files.map(add))).filter(Boolean);
    if (refusals.length > 0) say(refusals.join('\n'));
  });
  onUserChange(adoptPinnedPhotos);
  void adoptPinnedPhotos();
}
