/** The view and its parameters are kept in the address, after the `#`, so that any view can be shared as a link. */
import { useEffect, useState } from 'preact/hooks';

export type ViewParameters = Record<string, string | undefined>;

export interface Address {
  readonly view: string;
  readonly parameters: ViewParameters;
}

function read(): Address {
  const [, view = '', query] = /^#?\/?([^?]*)(.*)$/s.exec(location.hash)!;
  return { view: view || 'overview', parameters: Object.fromEntries(new URLSearchParams(query)) };
}

export function linkTo(view: string, parameters: ViewParameters = {}): string {
  const query = new URLSearchParams(
    Object.entries(parameters).filter((entry): entry is [string, string] => !!entry[1]),
  );
  return `#/${view}${query.size === 0 ? '' : `?${query}`}`;
}

/** A link to the current view, with some parameters changed. */
export function linkWith(changes: ViewParameters): string {
  const { view, parameters } = read();
  return linkTo(view, { ...parameters, ...changes });
}

/** Changes parameters of the current view, without adding an entry to the browser's history. */
export function replaceParameters(changes: ViewParameters): void {
  history.replaceState(null, '', linkWith(changes));
  dispatchEvent(new Event('hashchange'));
}

export function useAddress(): Address {
  const [address, setAddress] = useState(read);
  useEffect(() => {
    const follow = (): void => setAddress(read());
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return address;
}
