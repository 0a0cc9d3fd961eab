import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { About } from '../api.js';

/** It puts the worker into the page's address, so that the page stays with it, also after that worker has ended. */
export function WorkerChoice({ shown, all }: NonNullable<About['workers']>): VNode {
  useEffect(() => history.replaceState(null, '', `?worker=${shown}${location.hash}`), [shown]);
  return (
    <select
      aria-label="Worker"
      value={shown}
      onChange={(event) => (location.search = `worker=${event.currentTarget.value}`)}
    >
      {all.map((id) => (
        <option key={id} value={id}>
          Worker {id}
        </option>
      ))}
    </select>
  );
}

export function WorkerEnded(): VNode {
  return (
    <p class="gone-line" role="alert">
      This worker has ended. <a href={location.pathname}>Show the oldest one that runs.</a>
    </p>
  );
}
