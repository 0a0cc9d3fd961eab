/**
 * Whether the application has asked for a way by which our metrics leave the process, such as our endpoint. It holds for
 * good: totals outlive their outlet, so whoever exported them afterwards would count them a second time.
 */
let asked = false;

export function noteOutlet(): void {
  asked = true;
}

export function hasOutlet(): boolean {
  return asked;
}
