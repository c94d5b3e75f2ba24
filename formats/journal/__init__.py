"""Journal articles: XSLT as a transformation, our stylesheets to JATS 1.3, the proof and the rendition."""
