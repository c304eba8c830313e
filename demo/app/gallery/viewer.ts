import type { Photo } from '../../albums.js';
import { client } from '../client.js';
import { action, find, say, tellServer, unsay } from '../page.js';
import { onUserChange } from '../session.js';
import { evict, Frame } from './frame.js';

const dialog = find<HTMLDialogElement>('dialog');
const frame = new Frame(dialog);
const { image } = frame;
const facts = find('#facts');
const button = (name: string): HTMLElement => find(`[name=${name}]`, dialog);

export function view(photos: Photo[], photo: Photo): void {
  const { url, title } = photo;
  const index = photos.findIndex((each) => each.url === url);
  const step = (by: number): void => view(photos, photos.at((index + by) % photos.length) as Photo);
  dialog.showModal();
  frame.show(photo);
  frame.watch();
  find('h2', dialog).textContent = title;
  facts.replaceChildren();
  unsay();

  button('previous').onclick = () => step(-1);
  button('next').onclick = () => step(1);
  button('evict').onclick = action(() => evict(url));
  button('change').onclick = action(async () => {
    await tellServer(url);
    // Left alone, the cache would notice once the picture is stale. Every copy then updates itself.
    await client.blob(url, { cache: 'reload' });
    say('Changed on the server, and downloaded again.');
  });
}

// On the window, since the button that has the focus can go.
addEventListener('keydown', ({ key }) => {
  const name = { ArrowLeft: 'previous', ArrowRight: 'next' }[key];
  if (name && dialog.open) button(name).click();
});
button('again').onclick = () => {
  button('evict').focus();
  unsay();
  frame.load();
};
image.addEventListener('click', () => frame.recover());
image.addEventListener('load', () => {
  facts.textContent = `${image.naturalWidth} × ${image.naturalHeight}, from ${image.from}`;
});
dialog.addEventListener('close', () => {
  // The event comes late, and another picture may have been opened by then.
  if (dialog.open) return;
  frame.unwatch();
  image.removeAttribute('src');
});
onUserChange(() => dialog.close());
