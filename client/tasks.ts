// What the worker may ask of this page.
import { within } from '../common/async/time.js';
import type { Task, TaskArgs, TaskName, TaskResult } from '../common/messages/tasks.js';
import type { Page } from './page/page.js';
import { positionsOf } from './page/viewport.js';
import { parts } from './parts.js';

/** After this, the worker resizes the image by itself. */
const THREADS_MS = 1000;

const performers: {
  [Name in TaskName]: (page: Page, args: TaskArgs<Name>) => Promise<TaskResult<Name>>;
} = {
  confirm: async (page) => void (await page.connection.announcements),
  measure: async (page, { url }) => (await parts.manage.load()).reachOf(page).measure(url),
  shrink: async (page, task) =>
    (await within(THREADS_MS, parts.threads.load()))?.shrinkOnThread(task, page.config),
  // Not a late part, which would have to share the link with the very images that it is to order.
  visible: async (_page, urls) => positionsOf(urls),
};

/** Never rejects. What the page cannot do, or does not know, it answers with nothing. */
export async function perform<Name extends TaskName>(task: Task<Name>, page: Page): Promise<void> {
  if (task.taken) return;
  task.taken = true;
  const { data } = await new Promise<MessageEvent>((resolve) => {
    task.port.onmessage = resolve;
  });
  task.port.close();
  const result = await performers[task.name]?.(page, data).catch(() => {});
  const { transport } = page.connection;
  await transport.connected.whenOpen();
  await transport.call('done', { id: task.id, result }).catch(() => {});
}
