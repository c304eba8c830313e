import { isHttp } from '../../common/http/url.js';
import { changesTo } from '../bytes/since.js';
import type { ClientContext } from '../context.js';
import type { Snapshot } from '../link/connection.js';
import type { Watcher } from '../page/plain-images.js';
import { isBroken, reload, reloadIfOutdated, retryOnRecovery } from './reloads.js';

/** `since` is when the app asked. An `<img>` in a `<cached-image>` is left to that. */
export function refreshImages(
  client: ClientContext,
  root: ParentNode,
  since: Snapshot,
  stopped: AbortSignal,
): void {
  const { page } = client;
  // One that has failed may have no `currentSrc`.
  const urlOf = (image: HTMLImageElement): string =>
    image.currentSrc || (image.complete ? image.src : '');
  const images = (): HTMLImageElement[] =>
    [...root.querySelectorAll('img')].filter(
      (image) => isHttp(urlOf(image)) && !image.closest('cached-image'),
    );
  const onChanges: Watcher['onChanges'] = (changesToUrl) => {
    for (const image of images()) reloadIfOutdated(page, image, changesToUrl(urlOf(image)));
  };
  page.plainImages?.watch(
    { urls: () => images().map(urlOf), elements: images, onChanges },
    stopped,
  );
  onChanges((url) => changesTo(page.connection, url, since));

  const failure = (image: HTMLImageElement): { url: string; retry(): void } => ({
    url: urlOf(image),
    retry: () => isBroken(image) && reload(page, image, true),
  });
  retryOnRecovery(client, () => images().filter(isBroken).map(failure), stopped);
}
