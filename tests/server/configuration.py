"""A configuration in each style that Jena documents, and what its endpoints answer.

scripts/fuseki/configuration.py checks that stock Fuseki gives these answers too.
"""

from urllib.parse import urlencode

PREFIXES = """@prefix fuseki: <http://jena.apache.org/fuseki#> . @prefix : <#> .
@prefix ja: <http://jena.hpl.hp.com/2005/11/Assembler#> .
@prefix tdb2: <http://jena.apache.org/2016/tdb#> .
"""
_CONFIGURATION = """
[] a fuseki:Server ; fuseki:pingEP true ; fuseki:statsEP true ; fuseki:contextPath "/" ;
    ja:loadClass "org.apache.jena.tdb2.TDB2" ;
    ja:context [ ja:cxtName "arq:httpServiceAllowed" ; ja:cxtValue false ] .

:plain fuseki:operation fuseki:query .
:change fuseki:operation fuseki:update .
:union fuseki:operation fuseki:query ; fuseki:name "union" ;
    ja:context [ ja:cxtName "tdb:unionDefaultGraph" ; ja:cxtValue true ] .
:changeUnion fuseki:operation fuseki:update ; fuseki:name "change-union" ;
    ja:context [ ja:cxtName "tdb2:unionDefaultGraph" ; ja:cxtValue "true" ] .
:apart fuseki:operation fuseki:query ; fuseki:name "apart" ;
    ja:context [ ja:cxtName "tdb2:unionDefaultGraph" ; ja:cxtValue false ] .
:federated fuseki:operation fuseki:query ; fuseki:name "federated" ;
    ja:context [ ja:cxtName <http://jena.apache.org/ARQ#httpServiceAllowed> ; ja:cxtValue true ] .

[] a fuseki:Service ; fuseki:name "disk" ; fuseki:endpoint :plain, :change, :union, :changeUnion ;
    fuseki:dataset [ a tdb2:DatasetTDB ; tdb2:location <file:db> ] .
[] a fuseki:Service ; fuseki:name "mem" ; fuseki:endpoint :plain, :change, :union, :changeUnion ;
    fuseki:dataset [ a tdb2:DatasetTDB2 ; tdb2:location "--mem--" ] .
[] a fuseki:Service ; fuseki:name "whole" ; fuseki:endpoint :plain, :change, :apart ;
    fuseki:dataset [ a tdb2:DatasetTDB2 ; tdb2:location <db2> ; tdb2:unionDefaultGraph true ] .

[] a fuseki:Service ; fuseki:name "models" ; fuseki:serviceQuery "sparql" ;
    fuseki:serviceReadQuads "quads" ; <http://purl.org/dc/terms/title> "Models" ;
    fuseki:endpoint :federated, [ fuseki:operation fuseki:no-op ; fuseki:name "off" ] ;
    fuseki:dataset [ a ja:RDFDataset ;
        ja:defaultGraph [ a ja:MemoryModel ;
            ja:content [ ja:externalContent <file:one.ttl>, <two.ttl> ] ] ;
        ja:namedGraph [ ja:graphName <urn:g> ; ja:graph [ a ja:MemoryModel ; ja:data <two.ttl> ] ] ;
        ja:namedGraph [ ja:graphName "urn:h" ; ja:graph [ a ja:DefaultModel ;
            ja:content [ ja:literalContent "<urn:s> rdf:value 3 ." ] ] ] ] .
[] a fuseki:Service ; fuseki:name "files" ; fuseki:endpoint :plain, :union ;
    fuseki:dataset [ a ja:MemoryDataset ; ja:data <one.ttl> ;
        ja:namedGraph [ ja:graphName <urn:g> ; ja:data <two.ttl> ] ] .
[] a fuseki:Service ; fuseki:name "writer" ; fuseki:endpoint :change ;
    fuseki:dataset [ a ja:MemoryDataset ; ja:name "pool" ] .
[] a fuseki:Service ; fuseki:name "reader" ; fuseki:endpoint :plain ;
    fuseki:dataset [ a ja:MemoryDataset ; ja:name "pool" ] .
"""
_DEFAULT = "SELECT ?o { ?s ?p ?o } ORDER BY ?o"
_NAMED = "SELECT ?g ?o { GRAPH ?g { ?s ?p ?o } } ORDER BY ?g"
_REMOTE = "SELECT ?o { SERVICE <ROOT/files> { ?s ?p ?o } }"
_FILL = """INSERT DATA { <urn:s> <urn:p> 1
    GRAPH <urn:g> { <urn:s> <urn:p> 2 } GRAPH <urn:h> { <urn:s> <urn:p> 2, 3 } }"""
_SUM = "INSERT { <urn:s> <urn:sum> ?sum } WHERE { SELECT (SUM(?o) AS ?sum) { ?s <urn:p> ?o } }"

STEPS = (
    *(
        step
        for name in ("/disk", "/mem")
        for step in (
            (name, _FILL, 200),
            (f"{name}/union", _DEFAULT, ["2", "3"]),
            (name, _DEFAULT, ["1"]),
            (f"{name}/union", "SELECT ?o FROM <urn:g> { ?s ?p ?o }", ["2"]),
            (f"{name}/union", "SELECT ?o { <urn:s> <urn:p>+ ?o } ORDER BY ?o", ["2", "3"]),
            (f"{name}/change-union", _SUM, 200),
            (f"{name}/change-union", _SUM.replace("WHERE", "USING <urn:g> WHERE"), 200),
            (name, _DEFAULT, ["1", "2", "5"]),
        )
    ),
    ("/whole", _FILL, 200),
    ("/whole", _DEFAULT, ["2", "3"]),
    ("/whole?default-graph-uri=urn:g", _DEFAULT, ["2"]),
    ("/whole", "SELECT ?o FROM NAMED <urn:g> { ?s ?p ?o }", []),
    ("/whole/apart", _DEFAULT, ["1"]),
    ("/models", _DEFAULT, ["1", "2"]),
    ("/models/sparql", _NAMED, ["urn:g,2", "urn:h,3"]),
    ("/models/sparql", _REMOTE, 422),
    ("/models/federated", _REMOTE, ["1"]),
    ("/files", _NAMED, ["urn:g,2"]),
    ("/files/union", _DEFAULT, ["1"]),
    ("/writer", _FILL, 200),
    ("/reader", _DEFAULT, ["1"]),
)
"""In order: a path, a query or an update, and the rows of CSV or else the status."""


def write_files(folder):
    """Gives the path of the configuration."""
    (folder / "one.ttl").write_text("<urn:s> <urn:p> 1 .")
    (folder / "two.ttl").write_text("<urn:s> <urn:p> 2 .")
    (folder / "config.ttl").write_text(PREFIXES + _CONFIGURATION)
    return folder / "config.ttl"


def answer(server, path, text):
    is_query = text.startswith("SELECT")
    form = urlencode({"query" if is_query else "update": text.replace("ROOT", server.url)})
    headers = {"Accept": "text/csv", "Content-Type": "application/x-www-form-urlencoded"}
    reply = server.request("POST", path, form, headers)
    return reply.text.split()[1:] if is_query and reply.status == 200 else reply.status
