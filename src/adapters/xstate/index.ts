export { instrumentXState, type XStateOptions } from './instrument-xstate.js';
