// Photos that the user has added. Each has a pin of its own until the server has it.

import { client } from './client.js';

export const UPLOADS = '/uploads/';
const PIN = 'outbox ';

/** Gives its URL, at which it shows from now on. */
export async function addPhoto(file: File): Promise<string> {
  const url = `${UPLOADS}${Date.now()}-${crypto.randomUUID()}`;
  await client.put(url, file, { pin: PIN + url });
  return url;
}

export async function waitingUrls(): Promise<string[]> {
  const names = (await client.pins()).map(({ name }) => name);
  return names.filter((name) => name.startsWith(PIN)).map((name) => name.slice(PIN.length));
}

/** Uploads what is waiting, until the server is out of reach. Gives what it has refused. */
export async function sendWaiting(): Promise<string[]> {
  const { partitionChanges } = client;
  const refused: string[] = [];
  for (const url of await waitingUrls()) {
    const body = await client.blob(url);
    // The cookie would be another user's by now.
    if (client.partitionChanges !== partitionChanges) break;
    const response = await fetch(url, { method: 'PUT', body }).catch(() => undefined);
    if (!response || response.status >= 500) break;
    if (response.ok) await client.unpin(PIN + url);
    else refused.push(url);
  }
  return refused;
}
