// A camera's stream plays only if the browser fetches it by itself.
import { isWebKit } from '../../common/engine.js';
import type { Sent } from './request.js';

declare const self: ServiceWorkerGlobalScope;

/**
 * Other engines play an opaque stream that a worker passes on. WebKit gives it up right after its
 * headers, and so shows the type that the response hides.
 */
export async function revealCamera(sent: Sent): Promise<Sent> {
  if (sent.response.type !== 'opaque' || !isWebKit()) return sent;
  // That happens on its main thread, so any answer from there comes after it.
  await self.clients.get('');
  // An opaque body reads as empty, and is not used up by it.
  const read = await sent.response.blob().catch((error) => error);
  const headers = { 'content-type': 'multipart/x-mixed-replace' };
  return read instanceof TypeError ? { ...sent, response: new Response(null, { headers }) } : sent;
}
