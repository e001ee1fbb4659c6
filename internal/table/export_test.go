package table

var GraphQLTwins = graphQLTwins
