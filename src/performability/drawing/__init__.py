"""Drawings of a model's structure, in Graphviz's language. Nothing here knows a model's classes.

Each kind of drawing is a function from plain data to DOT text::

    block_diagrams  nested series, parallel and k-out-of-n groups, from left to right
    fault_trees     static and dynamic fault trees, from the top down
    graphs          networks and chains

They share::

    unfolding       which parts of a large tree are drawn
    symbols         the outlines of gates
    placement       positions for the nodes of a graph
    colours         classes of importance, and their colours
    lettering       names as lines of text, and their size
    dot             the writer of DOT text
    graphviz        running the program `dot`

Graphviz has no shapes for gates, and does not keep parallel branches in line. So trees and block
diagrams carry their own positions, and Graphviz only renders them. It lays out the graphs itself.
"""
