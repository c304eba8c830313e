import { expect, test } from 'vitest';
import { pickSize } from '../../../client/element/sizes.js';
import { rankCandidates } from '../../../client/element/srcset.js';

test.each([
  ['s', '', 2, 's'],
  ['s', 'b 2x', 1, 's b'],
  ['s', 'b 2x, c 3x', 1.5, 'b c s'],
  ['s', 'a 100w,b 300w, c 900w', 1, 'b c a s'],
  ['', 'a 100w, b 300w', 3, 'b a'],
  ['', ' w_1,h_2/a.png 1x,\n data:,b, c 2x ', 1, 'w_1,h_2/a.png data:,b c'],
  ['', 'a 2q, b -1x, c 1x', 1, 'c'],
  ['', 'a 1.5w, b 1.x, c 1x 2x, d 9h, e 1x 9h, f 9h 200w', 1, 'f'],
  ['', 'a (1, b 1x), c 1e1x', 1, 'c'],
])('src %j and srcset %j at %d× rank as %j', (src, srcset, ratio, expected) => {
  expect(
    rankCandidates(src, srcset, ratio, () => 200)
      .map(({ url }) => url)
      .join(' '),
  ).toBe(expected);
});

test.each([
  ['', undefined],
  ['auto, 50vw', undefined],
  ['(no) 1px, (yes) calc(1em + 2px) , 3px', 'calc(1em + 2px)'],
  ['(no) and (yes) 1px, min(1px, 2px)', 'min(1px, 2px)'],
  ['(no) 1px', '100vw'],
  ['(yes)400px,100px', '400px'],
  ['(yes) 50%, (yes) wide, , (yes) var(--a), 3px', '3px'],
  ['/* 1px, */ (yes)/**/2px /* open', '2px'],
])('sizes %j picks %j', (sizes, expected) => {
  const context = { matches: (media) => media === '(yes)', isLength: (text) => text !== '' };
  expect(pickSize(sizes, context)).toBe(expected);
});
