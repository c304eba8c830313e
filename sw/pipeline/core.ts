import { isFromServer } from '../../common/changes/change.js';
import { SecurityPolicy } from '../network/csp.js';
import { Downloads } from '../network/downloads.js';
import { pictureOf } from '../network/request.js';
import { Silence } from '../network/silence.js';
import { ChangeLog } from '../policy/change-log.js';
import { type Budget, type Put, Store } from '../store/store.js';
import { AddedHeaders } from './added-headers.js';
import type { Answer } from './answer.js';
import { CachePolicy, type PolicyOptions } from './cache-policy.js';
import { Changes } from './changes.js';
import { Fallbacks } from './fallbacks.js';
import { Fetcher } from './fetcher.js';
import { Lookup } from './lookup.js';
import { Names, type NamingOptions } from './names.js';
import { PageTasks } from './page-tasks.js';
import { Pages } from './pages.js';
import { PendingChanges } from './pending-changes.js';
import type { CacheRequest, Caller } from './request.js';
import { Resolver, type ResolverOptions } from './resolve.js';
import { type SaveOptions, Saver } from './save.js';
import { Engine } from './serve.js';
import { Session, type SessionOptions } from './session.js';
import { StatusReports } from './status-reports.js';
import { Tokens } from './tokens.js';
import { Viewport } from './viewport.js';

export interface CoreOptions
  extends Budget,
    NamingOptions,
    PolicyOptions,
    ResolverOptions,
    SaveOptions,
    SessionOptions {
  name: string;
  maxImageBytes: number;
}

/** See `Engine.serve`. */
export type Serve = (request: CacheRequest, caller: Caller) => Promise<Answer | undefined>;

/** Something that the cache can do without. The core knows a feature by these two methods alone. */
export interface Feature {
  /** Wraps each request. It may change the request, the caller and the answer. */
  serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve>;
  /** May change what is about to be written. `old` is what the request found. */
  beforeWrite?(put: Put, request: CacheRequest, caller: Caller): Put | Promise<Put>;
}

/** A plain cache. It makes each part once, and hands it the others that it needs. */
export class Core {
  readonly store: Store;
  readonly log: ChangeLog;
  readonly securityPolicy = new SecurityPolicy();
  readonly silence = new Silence();
  readonly downloads: Downloads;
  readonly pages: Pages;
  readonly tasks: PageTasks;
  readonly viewport: Viewport;
  readonly names: Names;
  readonly changes: Changes;
  readonly pending: PendingChanges;
  readonly session: Session;
  readonly resolver: Resolver;
  readonly policy: CachePolicy;
  readonly lookup: Lookup;
  readonly saver: Saver;
  /** The way through every feature and then the core. */
  serve: Serve;

  constructor(options: CoreOptions) {
    const names = new Names(options);
    this.pages = new Pages(options.name);
    const reports = new StatusReports(this.pages, async () => store.unlessSlow(store.partition()));
    const store: Store = new Store(
      options.name,
      options,
      (name) => names.familyOfName(name),
      (changed) => reports.add(changed),
    );
    const log = store.remember('evictions', new ChangeLog());
    const { silence } = this;
    this.store = store;
    this.log = log;
    this.names = names;
    this.downloads = new Downloads(options.maxImageBytes, silence, this.securityPolicy, log);
    this.tasks = new PageTasks(this.pages, store);
    this.viewport = new Viewport(this.tasks);
    this.changes = new Changes(names, store, log, this.pages, this.tasks);
    this.pending = new PendingChanges(options.name, store, log, this.changes);
    this.session = new Session(options, store, this.changes, this.pages);
    const tokens = store.remember('tokens', new Tokens(options.ignoreHeaders));
    const addedHeaders = new AddedHeaders(options.headers);
    if (options.headers) store.remember('headerNames', addedHeaders);
    this.resolver = new Resolver(options, names, this.session, log, addedHeaders, tokens);
    this.policy = new CachePolicy(options, log);
    this.lookup = new Lookup(store, this.policy);
    this.saver = new Saver(options, store, this.policy, this.changes, this.session);

    const fallbacks = new Fallbacks(this.lookup, silence);
    const fetcher = new Fetcher(this.downloads, addedHeaders, this.resolver, this.saver);
    const engine = new Engine(this.lookup, this.policy, fetcher, fallbacks);
    this.serve = (request, caller) => engine.serve(request, caller);
  }

  /** Wraps all that is there so far in a feature. */
  use<Added extends Feature>(feature: Added): Added {
    const next = this.serve;
    this.serve = (request, caller) => feature.serve(request, caller, next);
    if (feature.beforeWrite) this.saver.steps.push(feature.beforeWrite.bind(feature));
    return feature;
  }

  /** Whether a request's answer would still be the answer to one that was made now. */
  isCurrent(request: CacheRequest): boolean {
    return this.log.since(request.since, pictureOf(request)).every(isFromServer);
  }
}
