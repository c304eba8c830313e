import type { WaitingPhoto } from 'offline-image-cache/sync';
import type { Photo } from '../../albums.js';
import { USER_HEADER } from '../../users.js';
import { client, outbox } from '../client.js';
import { action, copyOf, find, oneAtATime } from '../page.js';
import { onUserChange } from '../session.js';
import { tileFor } from './tiles.js';

export const UPLOADS = `${location.origin}/uploads/`;

const REFUSALS: Record<number, string> = {
  401: 'Waiting for you to sign in again',
  413: 'Refused: it is too large for the server',
  415: 'Refused: the server does not take this format',
};

const list = find('#uploads ul');
const tiles = new Map<string, HTMLElement>();
let photos: Photo[] = [];
/** What the server last listed, and for whose session. */
let onServer: { urls: string[]; session?: AbortSignal } = { urls: [] };

function markFor({ state, error }: WaitingPhoto): string {
  if (state === 'sending') return 'Uploading…';
  if (!error || error.code === 'network') return 'Waiting to upload';
  return REFUSALS[error.status ?? 0] ?? `Not uploaded. ${error.message}`;
}

function addTile(photo: Photo): HTMLElement {
  const tile = tileFor(photo, () => photos);
  tile.append(copyOf('#waiting'));
  find('.discard', tile).onclick = action(async () => {
    if (confirm('Discard this photo? The server does not have it.'))
      await outbox.discard(photo.url);
  });
  tiles.set(photo.url, tile);
  return tile;
}

function showTiles(urls: Set<string>, waiting: WaitingPhoto[]): void {
  for (const [url, tile] of tiles) {
    if (urls.has(url)) continue;
    tile.remove();
    tiles.delete(url);
  }
  photos = [...urls].sort().map((url) => ({ url, title: 'Your photo' }));
  for (const [i, photo] of photos.entries()) {
    const tile =
      tiles.get(photo.url) ?? list.insertBefore(addTile(photo), list.children[i] ?? null);
    const unsent = waiting.find(({ url }) => url === photo.url);
    tile.classList.toggle('waiting', !!unsent);
    find('.mark', tile).textContent = unsent ? markFor(unsent) : '';
    const { loaded = 0, total } = unsent?.progress ?? {};
    Object.assign(find('progress', tile), { hidden: !total, value: loaded / (total || 1) });
  }
}

/** What waits, what is stored, and what the server has. */
const show = oneAtATime(async () => {
  const session = client.partitionSignal;
  const waiting = await outbox.list();
  const urls = new Set(waiting.map(({ url }) => url));
  for await (const { url } of client.entries({ prefix: UPLOADS })) urls.add(url);
  if (onServer.session === session) for (const url of onServer.urls) urls.add(url);
  if (!session.aborted) showTiles(urls, waiting);
});

const listServer = oneAtATime(async () => {
  const session = client.partitionSignal;
  const user = await client.getPartition();
  if (!user) return;
  const paths: string[] | undefined = await fetch('/uploads.json', {
    headers: { [USER_HEADER]: user },
  })
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  if (!paths) return;
  onServer = { urls: paths.map((path) => location.origin + path), session };
  await show();
});

export function setUpUploads(): void {
  const refresh = (): void => {
    void show();
    void listServer();
  };
  outbox.addEventListener('change', show);
  outbox.addEventListener('sent', refresh);
  addEventListener('online', refresh);
  onUserChange(refresh);
  refresh();
}
