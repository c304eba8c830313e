// What the worker may ask of this page.
import type { Task, TaskArgs, TaskName, TaskResult } from '../../common/messages/tasks.js';
import type { Connection } from '../link/connection.js';

export type Performers = {
  [Name in TaskName]: (args: TaskArgs<Name>) => Promise<TaskResult<Name>>;
};

/** Never rejects. What the page cannot do, or does not know, it answers with nothing. */
export async function perform<Name extends TaskName>(
  task: Task<Name>,
  connection: Connection,
  performers: Performers,
): Promise<void> {
  if (task.taken) return;
  task.taken = true;
  const { data } = await new Promise<MessageEvent>((resolve) => {
    task.port.onmessage = resolve;
  });
  task.port.close();
  const result = await performers[task.name]?.(data).catch(() => {});
  await connection.whenConnected();
  await connection.call('done', { id: task.id, result }).catch(() => {});
}
