import type { About } from '../../api.js';
import type { ViewParameters } from '../address.js';

export interface ViewProps {
  readonly about: About;
  readonly parameters: ViewParameters;
  readonly theme: 'light' | 'dark';
}
