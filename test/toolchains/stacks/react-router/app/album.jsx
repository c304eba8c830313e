import { useParams } from 'react-router';
import { images } from './images.js';

globalThis.images = images;

export default function Album() {
  const { id } = useParams();
  return (
    <main>
      <h1>{id ? `Album ${id}` : 'Home'}</h1>
      <img src="/red.png" alt="red" />
      <img src="/blue.png" alt="blue" />
    </main>
  );
}
