/** The time for which a context is lent, and the one place that refers to it meanwhile. */
import { scheduleDetached } from '../../probe/async-context.js';
import { unfakedClock, type Cancellable } from '../../probe/clock.js';

/** Extensions are looked at after this many milliseconds, and less and less often while some remain. */
const SWEEP = { first: 50, longest: 10_000 };

/** Nothing says when another library's span ends, so the terms that wait for one are polled. */
const extensions = new Set<WeakRef<Term<unknown>>>();
let nextSweep: { readonly timer: Cancellable; readonly delay: number } | undefined;

function sweepIn(delay: number): void {
  if (nextSweep !== undefined && nextSweep.delay <= delay) return;
  nextSweep?.timer.cancel();
  nextSweep = { delay, timer: scheduleDetached(() => unfakedClock.setTimeout(sweep, delay, { background: true })) };
}

function sweep(): void {
  const { delay } = nextSweep!;
  nextSweep = undefined;
  for (const extension of extensions) if (extension.deref()?.over !== false) extensions.delete(extension);
  if (extensions.size > 0) sweepIn(Math.min(delay * 2, SWEEP.longest));
}

export class Term<Value> {
  #over = false;
  #wasExtended = false;
  /** For an extension: whether it still lasts. */
  #lasts: (() => boolean) | undefined;
  /** Most terms have one borrower, and so need no map. */
  #firstBorrower: object | undefined;
  #first: Value | undefined;
  #further: WeakMap<object, Value> | undefined;

  get over(): boolean {
    if (this.#lasts?.() === false) this.end();
    return this.#over;
  }

  hold(borrower: object, value: Value): void {
    if (this.#over) return;
    if (this.#firstBorrower === undefined) [this.#firstBorrower, this.#first] = [borrower, value];
    else (this.#further ??= new WeakMap()).set(borrower, value);
  }

  /** Undefined once the term is over. */
  heldFor(borrower: object): Value | undefined {
    if (this.over) return undefined;
    return borrower === this.#firstBorrower ? this.#first : this.#further?.get(borrower);
  }

  /** A term that lasts as long as this one, and beyond it while `open` is true. */
  extended(open: () => boolean): Term<Value> {
    const extension = new Term<Value>();
    extension.#lasts = () => !this.over || open();
    this.#wasExtended = true;
    extensions.add(new WeakRef(extension));
    sweepIn(SWEEP.first);
    return extension;
  }

  end(): void {
    this.#over = true;
    this.#lasts = this.#firstBorrower = this.#first = this.#further = undefined;
    if (this.#wasExtended) sweepIn(SWEEP.first);
  }
}
