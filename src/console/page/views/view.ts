import type { About } from '../../api.js';
import type { Parameters } from '../address.js';

export interface ViewProps {
  readonly about: About;
  readonly parameters: Parameters;
  readonly theme: 'light' | 'dark';
}
