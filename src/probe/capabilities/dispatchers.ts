/** For a runtime whose actors queue for a turn. */
export interface Dispatchers {
  /** Undefined for a dispatcher that is not measured. */
  dispatcher(dispatcher: ObservedDispatcher): DispatcherProbe | undefined;
}

export interface ObservedDispatcher {
  readonly name: string;
  /** How many actors wait for a turn. */
  readonly queueSize: number;
}

export interface DispatcherProbe {
  /** An actor that had waited for `waited` begins a turn. */
  turn(waited: number): void;
  /** A turn has taken this long. */
  busy(duration: number): void;
}
