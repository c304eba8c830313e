// What has happened since the app asked for something.
import type { Change, Partition, Picture } from '../../common/changes/change.js';
import type { Connection, Snapshot } from '../link/connection.js';
import { changesSince } from '../link/history.js';

export function hasSignedInSince({ user }: Connection, { partition, point }: Snapshot): boolean {
  if (partition !== undefined) return partition !== user.partition;
  return changesSince(point, { names: [] }).some(({ reason }) => reason === 'partition');
}

/** Who was signed in at a snapshot. If that was unknown then, it may have been learnt since. */
export function partitionAt(connection: Connection, snapshot: Snapshot): Partition | undefined {
  if (snapshot.partition !== undefined) return snapshot.partition;
  return hasSignedInSince(connection, snapshot) ? undefined : connection.user.partition;
}

/** The changes to an image. `known` is what its bytes have told of it. */
export function changesTo(
  connection: Connection,
  url: string,
  snapshot: Snapshot,
  known?: Picture,
): Change[] {
  const names = connection.names.of(url);
  return changesSince(
    snapshot.point,
    known ?? { names, partition: partitionAt(connection, snapshot) },
  );
}
