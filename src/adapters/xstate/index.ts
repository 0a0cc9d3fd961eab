export { instrumentXState, runReference, type XStateOptions } from './instrument-xstate.js';
