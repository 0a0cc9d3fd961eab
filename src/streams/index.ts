export { askSink, type AskSinkOptions } from './ask-sink.js';
export { merge } from './merge.js';
export { instrumentedPipeline, type PipelineOptions } from './pipeline.js';
export { operator, type Named, type Source, type Stage } from './stages.js';
