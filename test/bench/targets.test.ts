import { expect, it } from 'vitest';
import { verdicts } from '../../bench/targets.js';

it('judges what was measured, by what each contender adds to the bare runtime', () => {
  const medians = { bare: 50, default: 350, 'hand-written': 6050, floor: 250, 'prom-client': 4550, nact: 400 };
  const found = verdicts((workload, contender) => (workload === 'ping-pong-1' ? (medians[contender] ?? NaN) : NaN));
  expect(found.map(({ value, bound, met }) => [value, bound, met])).toEqual([
    [1.5, '≤ 2', true],
    [20, '≥ 25', false],
    [15, '≥ 15', true],
    [8, '≥ 8', true],
  ]);
});
