<?xml version="1.0" encoding="UTF-8"?>
<!-- The names of Elsevier's journal article DTD 5.0 to 5.7, with its Common Element Pool and the older
     mathematics of converted articles, as common/plain.xsl needs them. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:ce="http://www.elsevier.com/xml/common/dtd"
    xmlns:sb="http://www.elsevier.com/xml/common/struct-bib/dtd"
    xmlns:sa="http://www.elsevier.com/xml/common/struct-aff/dtd"
    xmlns:tb="http://www.elsevier.com/xml/common/table/dtd"
    exclude-result-prefixes="ce sb sa tb">

  <!-- Those that hold running text. -->
  <xsl:variable name="holds-text" select="concat(' ', normalize-space('
    ce:alt-name ce:alt-subtitle ce:alt-text ce:alt-title ce:anchor ce:bold ce:chem ce:collab-aff
    ce:compound-formula ce:compound-name ce:contributor-role ce:copyright ce:copyright-line ce:cross-out
    ce:cross-ref ce:cross-refs ce:dedication ce:def-term ce:degrees ce:e-address ce:first-page ce:given-name
    ce:glossary-def ce:glossary-heading ce:grant-number ce:grant-sponsor ce:index-flag-see
    ce:index-flag-see-also ce:index-flag-term ce:index-heading ce:inf ce:inter-ref ce:inter-ref-title
    ce:inter-refs-text ce:intra-ref ce:intra-ref-title ce:intra-refs-text ce:italic ce:label ce:last-page
    ce:miscellaneous ce:monospace ce:note-para ce:para ce:presented ce:ranking ce:reader-see ce:roles
    ce:salutation ce:sans-serif ce:section-title ce:see ce:see-also ce:simple-para ce:small-caps ce:source
    ce:source-text ce:subtitle ce:suffix ce:sup ce:surname ce:text ce:textfn ce:textref ce:title ce:underline
    entry sa:address-line sa:city sa:country sa:organization sa:postal-code sa:state sb:article-number
    sb:collaboration sb:comment sb:conference sb:date sb:edition sb:first-page sb:issue-nr sb:last-page
    sb:location sb:maintitle sb:name sb:subtitle sb:version sb:volume-nr
  '), ' ')"/>

  <!-- Those that hold paragraphs. -->
  <xsl:variable name="holds-paragraphs" select="concat(' ', normalize-space('
    ce:abstract ce:abstract-sec ce:acknowledgment ce:article-footnote ce:biography ce:caption
    ce:conflict-of-interest ce:data-availability ce:def-description ce:displayed-quote ce:enunciation
    ce:exam-answers ce:exam-questions ce:footnote ce:further-reading-sec ce:intro ce:legend ce:list-item
    ce:note ce:section ce:sections ce:table-footnote
  '), ' ')"/>

  <!-- All the others. The last two lines are the mathematics of DTD 4. -->
  <xsl:variable name="other-elements" select="concat(' ', normalize-space('
    aid article body book-review book-review-head converted-article exam head item-info jid simple-article
    simple-head simple-tail tail colspec row tbody tfoot tgroup thead
    ce:affiliation ce:alt-e-component ce:appendices ce:article-number ce:associated-resource ce:author
    ce:author-group ce:bib-reference ce:bibliography ce:bibliography-sec ce:br ce:collaboration
    ce:compound-info ce:compound-struct ce:correspondence ce:date-accepted ce:date-received ce:date-revised
    ce:def-list ce:display ce:dochead ce:doctopic ce:doctopics ce:document-thread ce:doi ce:e-component
    ce:exam-reference ce:figure ce:float-anchor ce:floats ce:formula ce:further-reading ce:glossary
    ce:glossary-entry ce:glossary-sec ce:glyph ce:hsp ce:include-item ce:index ce:index-entry ce:index-flag
    ce:index-sec ce:indexed-name ce:initials ce:inline-figure ce:inter-ref-end ce:inter-refs
    ce:inter-refs-link ce:intra-ref-end ce:intra-refs ce:intra-refs-link ce:isbn ce:issn ce:keyword
    ce:keywords ce:link ce:list ce:marker ce:markers ce:nomenclature ce:other-ref ce:pages ce:pii ce:preprint
    ce:refers-to-document ce:stereochem ce:table ce:textbox ce:textbox-body ce:textbox-head ce:textbox-tail
    ce:vsp sa:affiliation sb:author sb:authors sb:book sb:book-series sb:contribution sb:date-accessed
    sb:e-host sb:edited-book sb:editor sb:editors sb:ellipsis sb:et-al sb:host sb:isbn sb:issn sb:issue
    sb:pages sb:publisher sb:reference sb:series sb:title sb:translated-title tb:alignmark tb:bottom-border
    tb:left-border tb:right-border tb:top-border
    a ac ar b box c cp de display fen formula fr ge hsp inf it lim ll lyr math nu of op ovl r rad rcd rdx rm
    sc scp ssf stk sup ty ul unl vsp
  '), ' ')"/>

</xsl:stylesheet>
