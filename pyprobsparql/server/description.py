"""The SPARQL 1.1 Service Description."""

from pyprobsparql.functions.table import functions
from pyprobsparql.server.messages import Request
from pyprobsparql.server.services import Endpoint
from pyprobsparql.server.site import Site

_RESULT_FORMATS = (
    *("SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_CSV", "SPARQL_Results_TSV"),
    *("Turtle", "N-Triples", "N-Quads", "TriG", "RDF_XML", "JSON-LD"),
)


def description(site: Site, endpoint: Endpoint, request: Request) -> str:
    """A CONSTRUCT query whose answer is the description, which so comes in every RDF format."""
    statements = [
        "a sd:Service",
        f"sd:endpoint <{request.public_url()}>",
        "sd:supportedLanguage sd:SPARQL10Query, sd:SPARQL11Query",
        *(f"sd:resultFormat formats:{name}" for name in _RESULT_FORMATS),
        *(
            f"sd:extension{'Aggregate' if function.aggregate else 'Function'} prob:{name}"
            for name, function in functions().items()
        ),
    ]
    if site.policy.allow_service and endpoint.federates:
        statements.append("sd:feature sd:BasicFederatedQuery")
    if endpoint.union_default_graph:
        statements.append("sd:feature sd:UnionDefaultGraph")
    return f"""
        PREFIX sd: <http://www.w3.org/ns/sparql-service-description#>
        PREFIX formats: <http://www.w3.org/ns/formats/>
        CONSTRUCT {{ [] {" ; ".join(statements)} }} WHERE {{}}"""
