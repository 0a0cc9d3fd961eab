import type { Span } from '@opentelemetry/api';

/**
 * Gives a span that is still named by its method the name that the settings ask for. A name that the application has
 * given stays, and so does a route that another instrumentation has put into it.
 */
export function rename(span: Span, operation: string | null, route: string | undefined): void {
  const { name } = span as { name?: string };
  if ((operation === null && route === undefined) || name === undefined || !/^[A-Z-]+$/.test(name)) return;
  span.updateName(`${operation === null ? '' : `${operation}: `}${name}${route === undefined ? '' : ` ${route}`}`);
}
