export { moleculerMiddleware, type MoleculerMiddleware, type MoleculerOptions } from './middleware.js';
