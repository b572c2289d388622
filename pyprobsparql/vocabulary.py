"""The namespaces of the literals and of the paper's graphs."""

UQ = "http://example.org/ontology/uncertainty#"
XSD = "http://www.w3.org/2001/XMLSchema#"

PAPER_PREFIXES = {
    "ag": "https://w3id.org/circular-factory/ontology/angle-grinder#",
    "im": "https://w3id.org/circular-factory/ontology/inspection-measurement#",
    "om": "http://www.ontology-of-units-of-measure.org/resource/om-2/",
    "uq": UQ,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": XSD,
}
