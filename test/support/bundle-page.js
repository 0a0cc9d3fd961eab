export async function setup() {
  await import('../../esbuild.config.js');
}
