/** Counts the ways by which the application has asked for our metrics to leave the process, such as our endpoint. */
const outlets = new Set<object>();

/** Returns a function that withdraws it. */
export function openOutlet(): () => void {
  const outlet = {};
  outlets.add(outlet);
  return () => void outlets.delete(outlet);
}

export function hasOutlet(): boolean {
  return outlets.size > 0;
}
