import { images } from 'virtual:offline-image-cache';
import { HttpResponse, http } from 'msw';
import { setupWorker } from 'msw/browser';

await setupWorker(http.get('/api', () => HttpResponse.text('mocked'))).start({ quiet: true });
const answer = await (await fetch('/api')).text();
document.querySelector('h1').textContent = `${answer}, ${await images.ready}`;
