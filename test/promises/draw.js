// Draws scenarios. Each uses only a few kinds of step and ways to show, since two features meet far
// more often in such a scenario than in one that has a little of everything.

import { dice } from '../support/dice.js';
import { OPTIONS } from './options.js';
import { ANSWERS, CALLS } from './outbox.js';
import { POLICIES, USERS } from './servers.js';
import { WAYS } from './ways.js';

const STEPS_EACH = 26;
const FORMS = ['url', 'url', 'sized', 'list', 'prefix'];

export function drawScenario(seed) {
  const random = dice(seed);
  const pick = (list) => list[random(list.length)];
  const oneIn = (count) => random(count) === 0;
  const some = (list, share) => list.filter(() => random(100) < share);

  const images = Array.from({ length: pick([1, 1, 1, 2, 3]) }, () => {
    const host = pick(['own', 'own', 'cors', 'closed']);
    const policy = pick(Object.keys(POLICIES));
    // CORS hides `Vary`, so there a picture that goes by a cookie has to say so in another way.
    const mayBePersonal = host !== 'cors' || /private|no-store/.test(policy);
    return { host, policy, personal: mayBePersonal && !oneIn(4), errorsHaveCors: oneIn(2) };
  });
  const ways = [pick(Object.keys(WAYS)), ...some(Object.keys(WAYS), 15)];
  const image = () => random(images.length);
  const tab = () => +oneIn(4);
  const view = () => ({ way: pick(ways), image: image(), tab: tab() });

  /** Each feature gives the steps that use it. */
  const features = [
    () => ({ do: 'sign in', user: pick(USERS), tab: tab() }),
    () => ({ do: 'arrive', user: pick(USERS), tab: tab() }),
    () => ({
      do: 'evict',
      form: pick(FORMS),
      image: image(),
      tab: tab(),
    }),
    () => ({ do: 'clear', user: pick([undefined, ...USERS]), tab: tab() }),
    () =>
      oneIn(5)
        ? { do: 'unpin', name: pick(['a', 'b']) }
        : { do: 'pin', name: pick(['a', 'b']), original: oneIn(2), image: image() },
    () => ({ do: 'put', pin: oneIn(2) ? 'a' : undefined, image: image(), tab: tab() }),
    () => ({ do: 'invalidate', form: pick(FORMS), image: image(), tab: tab() }),
    () => ({ do: 'change', image: image() }),
    () => (oneIn(3) ? { do: 'release' } : { do: 'hold', midBody: oneIn(2), ...view() }),
    () => ({ do: 'fail', status: pick([undefined, undefined, 503, 503, 404]), image: image() }),
    () => ({ do: pick(['offline', 'online']) }),
    () => ({ do: pick(['navigate', 'close tab']), tab: tab() }),
    () => ({ do: 'hard reload', tab: tab() }),
    () => ({ do: 'stop worker' }),
    () => ({ do: pick(['fill disk', 'free disk']) }),
    () => ({ do: 'delete caches' }),
    () => ({ do: 'other cookie', user: pick(USERS.slice(1)), image: image() }),
    () => ({ do: oneIn(6) ? 'slow answer' : 'change', image: image() }),
    () => (oneIn(3) ? { do: 'back', user: pick(USERS), ...view() } : signIn()),
    () => ({ do: pick(['unregister', 'register', 'navigate']), tab: 0 }),
    // A restart takes as long as several scenarios.
    () => (oneIn(5) ? { do: 'kill browser' } : { do: 'navigate', tab: tab() }),
  ];
  const [signIn, , evict] = features;
  const slot = () => random(2);
  const add = () => ({ do: 'add', slot: slot(), isCut: oneIn(10), tab: tab() });
  const outbox = [
    add,
    add,
    () => ({ do: 'answer', how: oneIn(3) ? 'accept' : pick(Object.keys(ANSWERS)) }),
    () => ({ do: 'aim', call: pick(Object.keys(CALLS)), slot: slot(), tab: tab() }),
    () => ({ do: pick(['flush', 'flush', 'discard']), slot: slot(), tab: tab() }),
    () => ({
      do: oneIn(3) ? pick(['close in mid-upload', 'freeze in mid-upload']) : 'show photo',
      slot: slot(),
      tab: tab(),
    }),
  ];
  const album = () => ({
    do: oneIn(4) ? 'remove album' : 'keep',
    name: pick(['album 1', 'album 2']),
    images: some([...images.keys()], 80),
    original: !oneIn(3),
    tab: tab(),
  });
  const rarer = [
    () => ({ do: 'clear unpinned', user: pick([undefined, ...USERS]), tab: tab() }),
    () => ({ do: 'unpin', name: pick(['a', 'b']), image: image() }),
    () => ({ do: 'watch', image: image(), tab: tab() }),
    () => ({ do: 'refreshed', image: image(), by: pick([signIn, evict])() }),
  ];
  const chosen = [pick(features.slice(0, 7)), ...some(features, 25)];
  chosen.push(...some(rarer, 15), ...(oneIn(3) ? [album, album] : []));
  if (oneIn(3)) chosen.push(...outbox, ...some([signIn], 50));
  const steps = Array.from({ length: STEPS_EACH }, () =>
    random(5) < (chosen.includes(add) ? 1 : 2) ? { do: 'show', ...view() } : pick(chosen)(),
  );
  const late = oneIn(5);
  if (late) steps.splice(3 + random(10), 0, { do: 'register' });
  // Most scenarios have the default options.
  return { images, late, options: some(Object.keys(OPTIONS), 12), steps };
}
