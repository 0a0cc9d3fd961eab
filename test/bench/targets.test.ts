import { expect, it } from 'vitest';
import { verdicts } from '../../bench/targets.js';

it('judges what was measured, by what each contender adds to the bare runtime', () => {
  const medians = { bare: 50, default: 350, 'hand-written': 6050, xstate: 400, nact: 900 };
  const found = verdicts((workload, contender) => (workload === 'ping-pong-1' ? (medians[contender] ?? NaN) : NaN));
  expect(found.map(({ value, bound, met }) => [value, bound, met])).toEqual([
    [8, '≥ 8', true],
    [20, '≥ 25', false],
    [400 / 350, '≥ 1', true],
  ]);
});
