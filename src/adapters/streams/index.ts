export { askSink, type AskSinkOptions } from './ask-sink.js';
export { merge } from './merge.js';
export { instrumentedPipeline, type InstrumentedPipelineOptions } from './pipeline.js';
export { operator, type NamedStage, type Source, type Stage } from './stages.js';
