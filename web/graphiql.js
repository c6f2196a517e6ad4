/* global GraphiQL, React, ReactDOM */
const root = document.getElementById('graphiql')
const fetcher = GraphiQL.createFetcher({ url: root.dataset.endpoint, enableIncrementalDelivery: false })
ReactDOM.createRoot(root).render(
  React.createElement(GraphiQL, { fetcher, defaultEditorToolsVisibility: true }),
)
