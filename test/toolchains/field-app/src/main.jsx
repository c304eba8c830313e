import { images } from 'virtual:offline-image-cache';
import { useCallback, useEffect, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { logIn } from './auth';
import { albums, outbox, useWatch } from './offline';

const SITE = [1, 2, 3, 4].map((n) => `/photos/${n}.png`);

const Button = (props) => <button type="button" {...props} />;

function Photo({ url }) {
  const status = useWatch(useCallback((set) => images.watchStatus(url, set), [url]));
  return (
    <figure>
      <img src={url} alt={url} />
      {status?.stored && <mark>Available offline</mark>}
    </figure>
  );
}

function Album() {
  const [album] = useWatch(albums.watch, []);
  return (
    <section aria-label="Album">
      <Button onClick={() => albums.keep('site', SITE)}>Keep</Button>
      <output>{album ? `${album.stored} of ${album.total}, ${album.state}` : 'Not kept'}</output>
      <Photo url={SITE[0]} />
      <Photo url="/photos/cover.png" />
    </section>
  );
}

function Outbox() {
  const waiting = useWatch(outbox.watch, []);
  const [caption, setCaption] = useState('');
  const [sent, setSent] = useState();
  useEffect(() => {
    const onSent = ({ detail }) => setSent(detail);
    outbox.addEventListener('sent', onSent);
    return () => outbox.removeEventListener('sent', onSent);
  }, []);
  const add = ([file]) =>
    outbox.add(`/pending/${crypto.randomUUID()}`, file, { meta: { caption } });
  return (
    <section aria-label="Outbox">
      <input aria-label="Caption" onChange={({ target }) => setCaption(target.value)} />
      <input type="file" aria-label="Photo" onChange={({ target }) => add(target.files)} />
      <output>{waiting.length} waiting</output>
      {waiting.map(({ url, meta, progress }) => (
        <figure key={url}>
          <img src={url} alt={`Waiting: ${meta.caption}`} />
          {progress && <progress value={progress.loaded} max={progress.total} />}
        </figure>
      ))}
      {sent && <img src={sent.sentUrl} alt={`Sent: ${sent.meta.caption}`} />}
    </section>
  );
}

function Storage({ user: partition }) {
  const [disk, setDisk] = useState();
  const measure = async () => setDisk((await images.stats({ partition })).disk);
  const free = () => images.clear({ partition, pinned: false }).then(measure);
  return (
    <section aria-label="Storage">
      <Button onClick={measure}>Measure</Button>
      <Button onClick={free}>Free space</Button>
      <output>{disk && `${disk.entries} images, ${disk.pinnedEntries} kept`}</output>
    </section>
  );
}

function App({ lastUser }) {
  const [user, setUser] = useState(lastUser);
  const change = (next) => images.setPartition(next).then(() => setUser(next));
  if (!user) {
    return ['ann', 'bob'].map((name) => (
      <Button key={name} onClick={() => logIn(name).then(() => change(name))}>
        {name}
      </Button>
    ));
  }
  return (
    <>
      <Button onClick={() => change(null)}>Sign out</Button>
      <Album />
      <Outbox />
      <Storage user={user} />
    </>
  );
}

window.images = images;
images.getPartition().then((user) => {
  createRoot(document.getElementById('app')).render(<App lastUser={user} />);
});
