import type { Change } from '../../common/changes/change.js';
import { isHttp } from '../../common/http/url.js';
import type { Rule } from '../../common/validate.js';
import type { Connection } from '../link/connection.js';
import { askAgain, freshUrl, hide, OWN_UPDATE_MS } from './image-elements.js';
import type { Watcher } from './plain-images.js';

export const aParent: Rule = [
  'a document, an element or a shadow root',
  (root) => typeof (root as ParentNode | null)?.querySelectorAll === 'function',
];

/** `refreshImages`. An `<img>` in a `<cached-image>` is left to that. */
export function imageRefresher(
  root: ParentNode,
  connection: Connection,
  control: { freshUrl(url: string): string },
): Watcher {
  const ignoresUpdatesUntil = new WeakMap<HTMLImageElement, number>();
  let lastLook = connection.localSnapshot();
  const images = (): HTMLImageElement[] =>
    [...root.querySelectorAll('img')].filter(
      (image) => isHttp(image.currentSrc) && !image.closest('cached-image'),
    );

  const outdates = (image: HTMLImageElement, { reason }: Change): boolean => {
    if (reason === 'update') return Date.now() >= (ignoresUpdatesUntil.get(image) ?? 0);
    // A 404 is no reason for a broken image to ask again.
    return reason === 'gone' ? image.naturalWidth > 0 : reason !== 'invalidate';
  };
  const reload = (image: HTMLImageElement, mayShowOld: boolean): void => {
    // An `<img>` keeps its old picture until the new one has come.
    const hiding = mayShowOld ? undefined : hide(image);
    const settled = new AbortController();
    const onSettled = (): void => {
      settled.abort();
      hiding?.cancel();
      ignoresUpdatesUntil.set(image, Date.now() + OWN_UPDATE_MS);
    };
    for (const type of ['load', 'error'])
      image.addEventListener(type, onSettled, { signal: settled.signal });
    ignoresUpdatesUntil.set(image, Infinity);
    askAgain(image, (url) => freshUrl(control, url));
  };

  return {
    urls: () => images().map(({ currentSrc }) => currentSrc),
    elements: images,
    onChanges: (changes) => {
      const since = lastLook;
      lastLook = connection.localSnapshot();
      const hasSignedIn = changes.some(({ reason }) => reason === 'partition');
      for (const image of changes.length > 0 ? images() : []) {
        const own = connection.changesTo(image.currentSrc, since);
        const reasons = own.filter((change) => outdates(image, change)).map(({ reason }) => reason);
        if (hasSignedIn) reasons.push('partition');
        const isReplaced = reasons.every((reason) => reason === 'update' || reason === 'put');
        if (reasons.length > 0) reload(image, isReplaced);
      }
    },
  };
}
