/** Polls the console's JSON API. */
import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { Routes } from '../api.js';

const TOKEN_KEY = 'actorscope-token';
const TIMEOUT = 10_000;

export type Query = Record<string, string | string[] | undefined>;

/** A `status` of 0 means that no answer came. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface PollResult<Data> {
  /** The latest data that was received. It stays when a later request fails. */
  readonly data?: Data | undefined;
  readonly problem?: ApiError | undefined;
  readonly at?: number | undefined;
}

export const Paused = createContext(false);

export function rememberToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token.trim());
}

export function hasToken(): boolean {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

function urlOf(route: keyof Routes, query: Query): string {
  // Where workers share the port, the page's address says which one it shows.
  const worker = new URLSearchParams(location.search).get('worker') ?? undefined;
  const pairs = Object.entries({ ...query, worker }).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => [name, one]),
  );
  return `api/${route}?${new URLSearchParams(pairs)}`;
}

export async function get<Route extends keyof Routes>(route: Route, query: Query): Promise<Routes[Route]> {
  const token = sessionStorage.getItem(TOKEN_KEY)?.replace(/[^!-~]/g, '?');
  const headers: HeadersInit = token === undefined ? {} : { authorization: `Bearer ${token}` };
  try {
    const response = await fetch(urlOf(route, query), { headers, signal: AbortSignal.timeout(TIMEOUT) });
    if (!response.ok) throw new ApiError(response.status, await response.text());
    return (await response.json()) as Routes[Route];
  } catch (error) {
    throw error instanceof ApiError ? error : new ApiError(0, 'The process does not answer.');
  }
}

/** Polls a route. When the query changes, the old answer stays until a new one arrives. A hidden tab does not poll. */
export function useLive<Route extends keyof Routes>(
  route: Route,
  query: Query = {},
  interval = 1000,
  isSuspended = (): boolean => false,
): PollResult<Routes[Route]> {
  const [answer, setAnswer] = useState<PollResult<Routes[Route]>>({});
  const paused = useContext(Paused);
  const url = urlOf(route, query);
  const [askedFor, setAskedFor] = useState<string>();
  useEffect(() => {
    let active = true;
    let timer: number | undefined;
    const poll = async (first: boolean): Promise<void> => {
      if (first || !(document.hidden || isSuspended())) {
        const next = await get(route, query).then(
          (data) => () => ({ data, at: Date.now() }),
          (problem: ApiError) => (last: typeof answer) => ({ ...last, problem }),
        );
        if (!active) return;
        setAnswer(next);
        setAskedFor(url);
      }
      if (!paused) timer = setTimeout(() => void poll(false), interval);
    };
    if (!paused || askedFor !== url) void poll(true);
    return () => {
      active = false;
      clearTimeout(timer);
    };
  }, [url, paused]);
  return answer;
}
