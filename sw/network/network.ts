import type { CorsHosts } from '../policy/cors-hosts.js';
import { CorsProbes } from './cors-probes.js';
import { SecurityPolicy } from './csp.js';
import { Downloads } from './downloads.js';
import { Silence } from './silence.js';

/** What the worker has under way with servers, and what it has learned about them. */
export interface Network {
  readonly downloads: Downloads;
  readonly silence: Silence;
  readonly corsProbes: CorsProbes;
  readonly securityPolicy: SecurityPolicy;
}

export function createNetwork(maxImageBytes: number, corsHosts: CorsHosts): Network {
  const silence = new Silence();
  const securityPolicy = new SecurityPolicy();
  const downloads = new Downloads(maxImageBytes, silence, securityPolicy);
  return { downloads, silence, corsProbes: new CorsProbes(corsHosts), securityPolicy };
}
